# What `make install` installs. Everything finds the rest by relative paths, so any prefix will do.
include(CMakePackageConfigHelpers)

# GNUInstallDirs would choose lib64 or a multiarch folder by itself on some systems. Here the
# libraries go into lib, unless a packager names another folder.
set(libdir lib)
if(IS_ABSOLUTE "${CMAKE_INSTALL_LIBDIR}")
  file(RELATIVE_PATH libdir "${CMAKE_INSTALL_PREFIX}" "${CMAKE_INSTALL_LIBDIR}")
elseif(CMAKE_INSTALL_LIBDIR)
  set(libdir ${CMAKE_INSTALL_LIBDIR})
endif()
set(prefix_from_pkg_config /prefix)
cmake_path(RELATIVE_PATH prefix_from_pkg_config BASE_DIRECTORY /prefix/${libdir}/pkgconfig)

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

install(TARGETS ${libraries} EXPORT mlclock
  LIBRARY DESTINATION ${libdir} ARCHIVE DESTINATION ${libdir})
install(EXPORT mlclock NAMESPACE mlclock:: FILE mlclockTargets.cmake
  DESTINATION ${libdir}/cmake/mlclock)
write_basic_package_version_file(mlclockConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES packaging/mlclockConfig.cmake ${PROJECT_BINARY_DIR}/mlclockConfigVersion.cmake
  DESTINATION ${libdir}/cmake/mlclock)

foreach(name IN LISTS pkg_config_names)
  configure_file(packaging/${name}.pc.in ${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc DESTINATION ${libdir}/pkgconfig)
endforeach()
