devgroup_room = declare_dependency(dependencies: [rasterizer_room, threads])
