# The report page's files become string constants.
set(page ${CMAKE_CURRENT_SOURCE_DIR}/report/page/assets)
foreach(part page.html page.css dom.js model.js describe.js draw.js legend.js tables.js charts.js
             job.js rows.js tour.js timeline.js input.js address.js page.js)
  file(READ ${page}/${part} text)
  string(REGEX REPLACE ".*\\." "page_" variable ${part})
  string(APPEND ${variable} "${text}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page}/${part})
endforeach()
configure_file(${page}/embedded.cpp.in embedded_page.cpp @ONLY)

# So do the profiles, as a list of {name, content}.
file(GLOB profiles CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/configs/*.ini)
set(profile_list "")
foreach(profile ${profiles})
  file(READ ${profile} text)
  cmake_path(GET profile FILENAME name)
  string(APPEND profile_list "{\"${name}\", R\"embedded(${text})embedded\"},\n")
endforeach()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${profiles})
file(CONFIGURE OUTPUT ${cbsim_include_dir}/shipped_profiles.inc CONTENT @profile_list@ @ONLY)

# cbsim_library(TARGET STATIC|OBJECT OPTIMISATION SOURCE...)
function(cbsim_library target type level)
  add_library(${target} ${type} ${ARGN})
  cbsim_configure(${target})
  cbsim_optimise_less(${target} ${level})
  target_precompile_headers(${target} REUSE_FROM cbsim_core)
  target_link_libraries(${target}
    PUBLIC cbsim_core
    PRIVATE Boost::program_options fmt::fmt pugixml::pugixml Threads::Threads
            simdjson::simdjson ZLIB::ZLIB ${ZSTD_LIBRARY}
            $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
endfunction()

# The hot folders work for each event or each byte; the cold ones once for a command.
cbsim_sources(hot engine observe formats/text formats/trace)
cbsim_sources(cold formats report study)
cbsim_sources(linux_only linux formats/kernel)
list(REMOVE_ITEM cold ${hot} ${linux_only})
cbsim_library(cbsim_hot OBJECT -O2 ${hot})
cbsim_library(cbsim_cold OBJECT -O1 ${cold} ${CMAKE_CURRENT_BINARY_DIR}/embedded_page.cpp)
target_include_directories(cbsim_hot SYSTEM PRIVATE ${ZSTD_INCLUDE_DIR})
# Pairs of words moved through vector registers stall the event loop.
set_source_files_properties(engine/simulate.cpp engine/dispatch/loops.cpp PROPERTIES
  COMPILE_OPTIONS -fno-tree-slp-vectorize)

# cbsim::portable and cbsim::cbsim each hold these objects and one form of file_system.hpp, so a
# program links one library or the other.
set(portable_objects $<TARGET_OBJECTS:cbsim_hot> $<TARGET_OBJECTS:cbsim_cold>)
cbsim_library(cbsim_portable STATIC -O1 portable/file_system.cpp ${portable_objects})
add_library(cbsim::portable ALIAS cbsim_portable)
if(CBSIM_PORTABLE_ONLY)
  return()
endif()
set_target_properties(cbsim_portable PROPERTIES EXCLUDE_FROM_ALL ON)

cbsim_library(cbsim_sim STATIC -O1 ${linux_only} ${portable_objects})
add_library(cbsim::cbsim ALIAS cbsim_sim)
set_target_properties(cbsim_sim PROPERTIES EXPORT_NAME cbsim)
# A live recording runs these for each of the kernel's events.
set_source_files_properties(formats/kernel/ring_buffer.cpp linux/live/live_tracer.cpp
  study/recording/bursts.cpp study/watching/burst_stream.cpp study/watching/job_meter.cpp
  PROPERTIES COMPILE_OPTIONS -O2 SKIP_UNITY_BUILD_INCLUSION ON)
# They are too short to be worth a unit of their own.
set_source_files_properties(linux/sweep/results_file.cpp linux/sweep/slurm.cpp PROPERTIES
  UNITY_GROUP linux)
find_package(PkgConfig QUIET)
if(CBSIM_TRACECMD AND PKG_CONFIG_FOUND)
  pkg_check_modules(TRACECMD QUIET libtracecmd>=1.3)
endif()
if(CBSIM_TRACECMD AND TRACECMD_FOUND)
  target_include_directories(cbsim_sim SYSTEM PRIVATE ${TRACECMD_INCLUDE_DIRS})
  target_compile_definitions(cbsim_sim PRIVATE CBSIM_HAS_TRACECMD)
  target_link_libraries(cbsim_sim PRIVATE ${TRACECMD_LINK_LIBRARIES})
endif()

find_package(CLI11 2.1 REQUIRED)
cbsim_sources(sources cli)
list(FILTER sources EXCLUDE REGEX /cli/main.cpp$)
cbsim_library(cbsim_cli STATIC -Og ${sources})
add_library(cbsim::cli ALIAS cbsim_cli)
set_target_properties(cbsim_cli PROPERTIES EXPORT_NAME cli)
target_link_libraries(cbsim_cli PUBLIC cbsim_sim PRIVATE $<BUILD_INTERFACE:CLI11::CLI11>)
# CLI11 is slow to compile, and should not be again for each edit of a command.
set_source_files_properties(cli/command_line.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# The program finds its profiles from its own place, so that an installation can be moved.
file(RELATIVE_PATH data_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/cbsim)
target_compile_definitions(cbsim_cli PRIVATE
  CBSIM_VERSION="${PROJECT_VERSION}" CBSIM_DATA_FROM_BIN="${data_from_bin}")
if(NOT EXISTS ${PROJECT_BINARY_DIR}/configs)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/configs ${PROJECT_BINARY_DIR}/configs SYMBOLIC)
endif()

add_executable(cbsim_program cli/main.cpp)
add_executable(cbsim::program ALIAS cbsim_program)
cbsim_configure(cbsim_program)
set_target_properties(cbsim_program PROPERTIES
  OUTPUT_NAME cbsim EXPORT_NAME program RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(cbsim_program PRIVATE cbsim_cli)

# The program writes its own man page and completion. That is a step of its link, so that building
# this one target is enough for `cmake --install`.
if(CBSIM_INSTALL AND NOT CMAKE_CROSSCOMPILING)
  set(manual ${PROJECT_BINARY_DIR}/manual)
  add_custom_command(TARGET cbsim_program POST_BUILD BYPRODUCTS ${manual}/cbsim.1 ${manual}/cbsim
    COMMAND ${CMAKE_COMMAND} -E make_directory ${manual}
    COMMAND cbsim_program --man > ${manual}/cbsim.1
    COMMAND cbsim_program --completion > ${manual}/cbsim)
endif()
