cbsim_sources(sources engine formats linux observe report study)

# The report page's files become string constants.
set(page ${CMAKE_CURRENT_SOURCE_DIR}/report/page)
foreach(part page.html page.css model.js draw.js page.js)
  file(READ ${page}/${part} text)
  string(REGEX REPLACE ".*\\." "page_" variable ${part})
  string(APPEND ${variable} "${text}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${page}/${part})
endforeach()
configure_file(${page}/embedded.cpp.in embedded_page.cpp @ONLY)

add_library(cbsim_sim STATIC ${sources} ${CMAKE_CURRENT_BINARY_DIR}/embedded_page.cpp)
add_library(cbsim::cbsim ALIAS cbsim_sim)
cbsim_configure(cbsim_sim)
set_target_properties(cbsim_sim PROPERTIES EXPORT_NAME cbsim POSITION_INDEPENDENT_CODE ON)
target_link_libraries(cbsim_sim
  PUBLIC cbsim_core
  PRIVATE Boost::program_options fmt::fmt pugixml::pugixml Threads::Threads
          $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

# Pairs of words moved through vector registers stall the event loop.
set_source_files_properties(engine/engine.cpp PROPERTIES COMPILE_OPTIONS -fno-tree-slp-vectorize)

cbsim_sources(sources cli)
add_executable(cbsim_program ${sources})
add_executable(cbsim::program ALIAS cbsim_program)
cbsim_configure(cbsim_program)
set_target_properties(cbsim_program PROPERTIES
  OUTPUT_NAME cbsim EXPORT_NAME program RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(cbsim_program PRIVATE cbsim_sim CLI11::CLI11 fmt::fmt)

# The program finds its profiles from its own place, so that an installation can be moved.
file(RELATIVE_PATH data_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/cbsim)
target_compile_definitions(cbsim_program PRIVATE
  CBSIM_VERSION="${PROJECT_VERSION}" CBSIM_DATA_FROM_BIN="${data_from_bin}")
if(NOT EXISTS ${PROJECT_BINARY_DIR}/configs)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/configs ${PROJECT_BINARY_DIR}/configs SYMBOLIC)
endif()
