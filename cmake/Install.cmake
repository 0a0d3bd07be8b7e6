# What `make install` installs. Everything finds the rest by relative paths, so any prefix will do.
include(CMakePackageConfigHelpers)

set(libraries mlclock_cache mlclock_cache_static)
set(pkg_config_names mlclock)
if(MLCLOCK_CACHE_ONLY)
  install(FILES include/mlclock/cache.h include/mlclock/status.h DESTINATION include/mlclock)
  install(DIRECTORY man/man3 DESTINATION share/man)
else()
  list(APPEND libraries mlclock_model)
  list(APPEND pkg_config_names mlclock-model)
  install(TARGETS mlclock mlclockd)
  install(FILES packaging/mlclockd.service DESTINATION lib/systemd/system)
  install(DIRECTORY include/mlclock DESTINATION include)
  install(DIRECTORY man/ DESTINATION share/man)
endif()

install(TARGETS ${libraries} EXPORT mlclock LIBRARY DESTINATION lib ARCHIVE DESTINATION lib)
install(EXPORT mlclock NAMESPACE mlclock:: FILE mlclockTargets.cmake DESTINATION lib/cmake/mlclock)
write_basic_package_version_file(mlclockConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES packaging/mlclockConfig.cmake ${PROJECT_BINARY_DIR}/mlclockConfigVersion.cmake
  DESTINATION lib/cmake/mlclock)

foreach(name IN LISTS pkg_config_names)
  configure_file(packaging/${name}.pc.in ${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc DESTINATION lib/pkgconfig)
endforeach()
