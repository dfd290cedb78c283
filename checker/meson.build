checker_library = static_library('tandem_checker',
  files(
    'checker.cpp',
    'ordering/happens_before.cpp',
    'recorders/attachment_access_recorder.cpp',
    'recorders/queue_recorder.cpp',
    'recorders/shader_access_recorder.cpp',
    'report/dependency_text.cpp',
    'report/hazard_list.cpp',
    'report/string_table.cpp',
    'report/trace.cpp',
    'rules/hazard_detector.cpp',
    'shadow/shadow_memory.cpp',
  ),
  dependencies: wsi_layer,
)
checker_layer = declare_dependency(link_with: checker_library, dependencies: wsi_layer)
