# What `make install` installs. Everything finds the rest by relative paths, so any prefix will do.
include(CMakePackageConfigHelpers)

install(TARGETS mlclock mlclockd)
install(FILES packaging/mlclockd.service DESTINATION lib/systemd/system)
install(TARGETS cache cache_static model EXPORT mlclock LIBRARY DESTINATION lib ARCHIVE DESTINATION lib)
install(DIRECTORY include/mlclock DESTINATION include)
install(DIRECTORY man/ DESTINATION share/man)

install(EXPORT mlclock NAMESPACE mlclock:: FILE mlclockTargets.cmake DESTINATION lib/cmake/mlclock)
write_basic_package_version_file(mlclockConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES packaging/mlclockConfig.cmake ${PROJECT_BINARY_DIR}/mlclockConfigVersion.cmake
  DESTINATION lib/cmake/mlclock)

foreach(name mlclock mlclock-model)
  configure_file(packaging/${name}.pc.in ${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc DESTINATION lib/pkgconfig)
endforeach()
