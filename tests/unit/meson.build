unit_sources = files(
  'bins_test.cpp',
  'block_compression_test.cpp',
  'clipper_test.cpp',
  'format_test.cpp',
  'happens_before_test.cpp',
  'image_layout_test.cpp',
  'interval_map_test.cpp',
  'ir_printer_test.cpp',
  'ir_translation_test.cpp',
  'ir_verifier_test.cpp',
  'machine_test.cpp',
  'passes_test.cpp',
  'state_map_test.cpp',
  'texel_test.cpp',
  'tiered_routine_test.cpp',
)

unit_tests = executable('unit_tests', unit_sources,
  dependencies: [checker_layer, catch2],
  override_options: test_options,
)
test('unit', unit_tests, suite: 'unit', timeout: 120)
