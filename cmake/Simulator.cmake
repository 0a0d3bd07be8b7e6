# The simulator, and what is built on it: the program, the Python bridge and libmlclock-model.
include(cmake/Dependencies.cmake)
include(cmake/Generated.cmake)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS
  src/base/*.c src/trace/*.c src/model/*.c src/gate/*.c src/policy/*.c src/sim/*.c
  src/train/*.c src/analysis/*.c src/report/*.c)
list(REMOVE_ITEM core_sources ${gate_sources})
add_library(mlclock_core STATIC ${core_sources} $<TARGET_OBJECTS:mlclock_gate>)
target_include_directories(mlclock_core PUBLIC include src)
target_link_libraries(mlclock_core PUBLIC mlclock_generated mlclock_dependencies)

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.c)
list(FILTER cli_sources EXCLUDE REGEX "/main\\.c$")
add_library(mlclock_commands STATIC ${cli_sources})
target_link_libraries(mlclock_commands PUBLIC mlclock_core)
add_executable(mlclock src/cli/main.c)
target_link_libraries(mlclock PRIVATE mlclock_commands)

add_library(mlclock_python MODULE python/bridge.c)
target_link_libraries(mlclock_python PRIVATE mlclock_commands)

add_library(mlclock_model SHARED src/cache/model_file.c)
target_link_libraries(mlclock_model PRIVATE mlclock_core)
target_link_options(mlclock_model PRIVATE -Wl,--exclude-libs,ALL -Wl,--as-needed)
set_target_properties(mlclock_model PROPERTIES
  OUTPUT_NAME mlclock-model VERSION ${PROJECT_VERSION} SOVERSION 0)
mlclock_publish(model)

add_library(example_plugin MODULE examples/plugin.c)
target_include_directories(example_plugin PRIVATE include)
