# The report page's files become string constants.
set(page ${CMAKE_CURRENT_SOURCE_DIR}/report/page/assets)
foreach(part page.html page.css model.js draw.js tables.js job.js timeline.js page.js)
  file(READ ${page}/${part} text)
  string(REGEX REPLACE ".*\\." "page_" variable ${part})
  string(APPEND ${variable} "${text}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page}/${part})
endforeach()
configure_file(${page}/embedded.cpp.in embedded_page.cpp @ONLY)

# These folders work for each event or each byte; the others once for a command.
cbsim_sources(hot engine observe formats/text formats/trace)
cbsim_sources(cold formats linux report study)
list(REMOVE_ITEM cold ${hot})
add_library(cbsim_cold OBJECT ${cold} ${CMAKE_CURRENT_BINARY_DIR}/embedded_page.cpp)
add_library(cbsim_sim STATIC ${hot} $<TARGET_OBJECTS:cbsim_cold>)
add_library(cbsim::cbsim ALIAS cbsim_sim)
set_target_properties(cbsim_sim PROPERTIES EXPORT_NAME cbsim)
foreach(target cbsim_cold cbsim_sim)
  cbsim_configure(${target})
  target_precompile_headers(${target} REUSE_FROM cbsim_core)
  target_link_libraries(${target}
    PUBLIC cbsim_core
    PRIVATE Boost::program_options fmt::fmt pugixml::pugixml Threads::Threads
            simdjson::simdjson ZLIB::ZLIB ${ZSTD_LIBRARY} ${TRACECMD_LINK_LIBRARIES}
            $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
endforeach()
target_include_directories(cbsim_sim SYSTEM PRIVATE ${ZSTD_INCLUDE_DIR})
if(TRACECMD_FOUND)
  target_include_directories(cbsim_cold SYSTEM PRIVATE ${TRACECMD_INCLUDE_DIRS})
  target_compile_definitions(cbsim_cold PRIVATE CBSIM_HAS_TRACECMD)
endif()
cbsim_optimise_less(cbsim_cold -O1)
cbsim_optimise_less(cbsim_sim -O2)

# Pairs of words moved through vector registers stall the event loop.
set_source_files_properties(engine/simulate.cpp engine/dispatch/loops.cpp PROPERTIES
  COMPILE_OPTIONS -fno-tree-slp-vectorize)

cbsim_sources(sources cli)
add_executable(cbsim_program ${sources})
add_executable(cbsim::program ALIAS cbsim_program)
cbsim_configure(cbsim_program)
cbsim_optimise_less(cbsim_program -Og)
# As the libraries are compiled, or it could not share their precompiled header.
target_compile_options(cbsim_program PRIVATE -fPIC)
target_precompile_headers(cbsim_program REUSE_FROM cbsim_core)
# CLI11 is slow to compile, and should not be again for each edit of a command.
set_source_files_properties(cli/main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(cbsim_program PROPERTIES
  OUTPUT_NAME cbsim EXPORT_NAME program RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(cbsim_program PRIVATE cbsim_sim Boost::headers CLI11::CLI11 fmt::fmt)

# The program finds its profiles from its own place, so that an installation can be moved.
file(RELATIVE_PATH data_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/cbsim)
target_compile_definitions(cbsim_program PRIVATE
  CBSIM_VERSION="${PROJECT_VERSION}" CBSIM_DATA_FROM_BIN="${data_from_bin}")
if(NOT EXISTS ${PROJECT_BINARY_DIR}/configs)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/configs ${PROJECT_BINARY_DIR}/configs SYMBOLIC)
endif()

# The program writes its own man page and completion. That is a step of its link, so that building
# this one target is enough for `cmake --install`.
if(CBSIM_INSTALL AND NOT CMAKE_CROSSCOMPILING)
  set(manual ${PROJECT_BINARY_DIR}/manual)
  add_custom_command(TARGET cbsim_program POST_BUILD BYPRODUCTS ${manual}/cbsim.1 ${manual}/cbsim
    COMMAND ${CMAKE_COMMAND} -E make_directory ${manual}
    COMMAND cbsim_program --man > ${manual}/cbsim.1
    COMMAND cbsim_program --completion > ${manual}/cbsim)
endif()
