jit_room = declare_dependency(dependencies: base_room)
