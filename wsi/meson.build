wsi_sources = files(
  'capture.cpp',
  'compositor.cpp',
  'headless_window.cpp',
  'shared_picture.cpp',
  'swapchain.cpp',
  'window_claim.cpp',
)
wsi_dependencies = [devgroup_layer]
wsi_platforms = []

# Whether each window system is built, with what it needs. Xlib's windows are drawn through XCB.
window_systems = {}
foreach system, packages : {
  'xcb': ['xcb', 'xcb-shm'],
  'xlib': ['xcb', 'xcb-shm', 'x11-xcb'],
  'wayland': ['wayland-client'],
}
  found = []
  foreach package : packages
    candidate = dependency(package, required: get_option(system))
    if candidate.found()
      found += candidate
    endif
  endforeach
  window_systems += {system: found.length() == packages.length()}
  if window_systems[system]
    wsi_dependencies += found
    wsi_platforms += '-DVK_USE_PLATFORM_@0@_KHR'.format(system.to_upper())
  endif
endforeach
summary(window_systems, section: 'Window systems', bool_yn: true)

if window_systems['xcb'] or window_systems['xlib']
  wsi_sources += files('xcb_window.cpp')
endif
if window_systems['wayland']
  wsi_sources += files('wayland_window.cpp')
endif

wsi_library = static_library('tandem_wsi', wsi_sources, dependencies: wsi_dependencies)
wsi_layer = declare_dependency(
  link_with: wsi_library,
  compile_args: wsi_platforms,
  dependencies: wsi_dependencies,
)
