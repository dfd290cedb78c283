rasterizer_room = declare_dependency(dependencies: jit_room)
