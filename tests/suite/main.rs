//! Tests of the library as a user sees it, in one binary to keep the build short.
