if host_machine.cpu_family() != 'x86_64'
  error('Tandem generates code for x86-64 only')
endif

# LLVM is linked statically, since two shared copies in one process can abort it. Its own flags
# would pull in Z3 and libxml2, which nothing here calls, so the libraries are named directly.
llvm_config = find_program(
  'llvm-config-19', 'llvm-config-20', 'llvm-config-21', 'llvm-config-22', 'llvm-config',
  version: '>=19',
)
llvm_libraries = run_command(llvm_config, '--link-static', '--libfiles',
                             'runtimedyld', 'x86codegen', 'passes', check: true).stdout().split()
llvm_includes = run_command(llvm_config, '--includedir', check: true).stdout().strip()
llvm = declare_dependency(
  link_args: llvm_libraries,
  dependencies: [dependency('zlib'), dependency('libzstd'), threads],
)

# The only sources that see LLVM's headers. Its libraries may have been built without RTTI.
jit_backend = static_library('tandem_jit_backend',
  files(
    'backend/compile.cpp',
    'backend/coroutine.cpp',
    'backend/loop_fission.cpp',
    'backend/optimize.cpp',
    'backend/routine.cpp',
    'backend/statements.cpp',
    'backend/time_checks.cpp',
    'backend/value.cpp',
  ),
  cpp_args: ['-isystem', llvm_includes, '-fno-rtti'],
  dependencies: base_layer,
)

spirv_tools = dependency('SPIRV-Tools', version: '>=2025.1', static: true)
jit_library = static_library('tandem_jit',
  files(
    'abi/descriptors.cpp',
    'cache/disk.cpp',
    'cache/hash.cpp',
    'cache/routines.cpp',
    'cache/store.cpp',
    'emit/cube.cpp',
    'emit/filter.cpp',
    'emit/gather.cpp',
    'emit/image.cpp',
    'emit/image_view.cpp',
    'emit/instrumentation.cpp',
    'emit/math.cpp',
    'emit/sampler.cpp',
    'emit/shader.cpp',
    'emit/shader_flow.cpp',
    'emit/shader_memory.cpp',
    'emit/texel.cpp',
    'emit/ycbcr.cpp',
    'ir/archive.cpp',
    'ir/budget.cpp',
    'ir/builder.cpp',
    'ir/op_info.cpp',
    'ir/printer.cpp',
    'ir/traversal.cpp',
    'ir/uniformity.cpp',
    'ir/verifier.cpp',
    'passes/buffers.cpp',
    'passes/cleanup.cpp',
    'passes/closed_ssa.cpp',
    'passes/descriptors.cpp',
    'passes/passes.cpp',
    'passes/pointers.cpp',
    'passes/rewrite.cpp',
    'passes/shader_info.cpp',
    'passes/stage_io.cpp',
    'routines/blend.cpp',
    'routines/compute.cpp',
    'routines/coverage.cpp',
    'routines/edges.cpp',
    'routines/fragment.cpp',
    'routines/fragment_inputs.cpp',
    'routines/pixels.cpp',
    'routines/setup.cpp',
    'routines/transfer.cpp',
    'routines/vertex.cpp',
    'runtime.cpp',
    'shader.cpp',
    'spirv/arithmetic.cpp',
    'spirv/builtins.cpp',
    'spirv/composites.cpp',
    'spirv/constants.cpp',
    'spirv/control_flow.cpp',
    'spirv/execution_modes.cpp',
    'spirv/glsl_std.cpp',
    'spirv/images.cpp',
    'spirv/instructions.cpp',
    'spirv/interface.cpp',
    'spirv/interface_layout.cpp',
    'spirv/memory.cpp',
    'spirv/module.cpp',
    'spirv/subgroups.cpp',
    'spirv/translator.cpp',
    'spirv/types.cpp',
    'spirv/validation.cpp',
    'spirv/values.cpp',
    'spirv/variables.cpp',
    'target.cpp',
    'tiered_routine.cpp',
    'warnings.cpp',
  ),
  cpp_args: '-DSPV_ENABLE_UTILITY_CODE',
  dependencies: [base_layer, spirv_tools, dependency('libxxhash').partial_dependency(compile_args: true)],
)

jit_layer = declare_dependency(
  link_with: [jit_library, jit_backend],
  dependencies: [base_layer, llvm, spirv_tools],
)
