// The support libraries refer to Catch2, whose library in version 2 comes with a `main` of its own.
#define CATCH_CONFIG_RUNNER
#include "tests/support/catch.hpp"
