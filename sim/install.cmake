# What `cmake --install` and CPack deliver. Every header listed here is a lasting promise.
set(public_headers
  core/model/admission.hpp core/model/bandwidth.hpp core/model/distribution.hpp
  core/model/error.hpp core/model/event.hpp core/model/ids.hpp core/model/platform.hpp
  core/model/policy.hpp core/model/policy_rules.hpp
  core/model/resource.hpp core/model/scenario.hpp core/model/setup.hpp core/model/task.hpp
  core/model/time.hpp core/model/workload.hpp core/rules/plan.hpp
  sim/cli/command_line.hpp
  sim/engine/simulate.hpp sim/formats/scenario_file.hpp sim/formats/settings.hpp
  sim/observe/expectations.hpp sim/observe/summary.hpp)
foreach(header ${public_headers})
  cmake_path(GET header PARENT_PATH folder)
  install(FILES ${header} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/cbsim/${folder})
endforeach()

install(TARGETS cbsim_core cbsim_sim cbsim_cli cbsim_program EXPORT cbsim-targets)
install(DIRECTORY workloads configs DESTINATION ${CMAKE_INSTALL_DATADIR}/cbsim)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})

if(NOT CMAKE_CROSSCOMPILING)
  set(manual ${PROJECT_BINARY_DIR}/manual)
  install(FILES ${manual}/cbsim.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES ${manual}/cbsim DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endif()

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/cbsim)
file(CONFIGURE OUTPUT cbsim-config.cmake @ONLY CONTENT [[
include(CMakeFindDependencyMacro)
find_dependency(Boost CONFIG COMPONENTS program_options)
find_dependency(fmt)
find_dependency(pugixml)
find_dependency(simdjson)
find_dependency(Threads)
find_dependency(ZLIB)
include(${CMAKE_CURRENT_LIST_DIR}/cbsim-targets.cmake)
]])
write_basic_package_version_file(cbsim-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT cbsim-targets NAMESPACE cbsim:: DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/cbsim-config.cmake
              ${PROJECT_BINARY_DIR}/cbsim-config-version.cmake DESTINATION ${package_dir})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The cbsim maintainers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libboost-program-options-dev, libfmt-dev, libpugixml-dev, libsimdjson-dev, libtracecmd-dev, libzstd-dev, zlib1g-dev")
  include(CPack)
endif()
