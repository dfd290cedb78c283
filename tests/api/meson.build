api_sources = files(
  'query_test.cpp',
)

api_tests = executable('api_tests', api_sources,
  dependencies: test_support,
  override_options: test_options,
)
