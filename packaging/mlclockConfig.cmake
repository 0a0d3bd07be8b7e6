# Gives mlclock::cache, mlclock::cache_static and, unless only the cache was built, mlclock::model.
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include(${CMAKE_CURRENT_LIST_DIR}/mlclockTargets.cmake)
