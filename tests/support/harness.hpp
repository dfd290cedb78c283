// Everything that a test of the built driver needs. A whole test:
//
//   TEST_CASE("each device sees its own index", "[shader]") {
//     Context context{{.devices = 2}};
//     const Target target{context, {.colors = {VK_FORMAT_R32_UINT}}};
//     target.draw({.fragment = R"(#extension GL_EXT_device_group : require
//       layout(location = 0) out uint index;
//       void main() { index = gl_DeviceIndex; })"});
//     CHECK(differences(readPicture(context, target.color(), {.device = 1}), {1, 0, 0, 1}) == "");
//   }
//
// Tests run on the driver of their build tree, unless VK_ICD_FILENAMES names another.
#pragma once

#include "tests/support/catch.hpp"
#include "tests/support/compare.hpp"
#include "tests/support/context.hpp"
#include "tests/support/pipelines.hpp"
#include "tests/support/process.hpp"
#include "tests/support/random.hpp"
#include "tests/support/resources.hpp"
#include "tests/support/spirv.hpp"
