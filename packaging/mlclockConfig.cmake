# Gives mlclock::cache, mlclock::cache_static and mlclock::model.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include(${CMAKE_CURRENT_LIST_DIR}/mlclockTargets.cmake)
