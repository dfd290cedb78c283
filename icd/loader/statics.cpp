// The library's static objects, those of LLVM and SPIRV-Tools among them, are never destroyed. A
// program may exit with work in flight, or use the driver from a static destructor of its own.
//
// The linker sends every registration of a destructor here (--wrap), and the library is never
// unloaded.
extern "C" int __wrap___cxa_atexit(void (*)(void*), void*, void*) { return 0; }
