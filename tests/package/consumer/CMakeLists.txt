# An outside project that uses cbsim in each of the three ways.
cmake_minimum_required(VERSION 3.22)
project(consumer LANGUAGES CXX)

if(WAY STREQUAL "installed")
  find_package(cbsim 1.0 REQUIRED)
  # Each installed header must compile alone, with no other library's headers.
  get_target_property(include_dir cbsim::core INTERFACE_INCLUDE_DIRECTORIES)
  file(GLOB_RECURSE headers ${include_dir}/cbsim/*.hpp)
  foreach(header ${headers})
    string(MAKE_C_IDENTIFIER ${header} name)
    file(WRITE ${PROJECT_BINARY_DIR}/${name}.cpp "#include \"${header}\"\n")
    list(APPEND header_checks ${PROJECT_BINARY_DIR}/${name}.cpp)
  endforeach()
elseif(WAY STREQUAL "subdirectory")
  add_subdirectory(${FROM} cbsim)
else()
  include(FetchContent)
  FetchContent_Declare(cbsim GIT_REPOSITORY file://${FROM} GIT_TAG ${COMMIT})
  FetchContent_MakeAvailable(cbsim)
endif()

add_executable(consumer main.cpp released_api.cpp ${header_checks})
target_link_libraries(consumer PRIVATE cbsim::cbsim cbsim::core)

add_executable(commands ../../../docs/own-policies/main.cpp)
target_link_libraries(commands PRIVATE cbsim::cli)

file(GENERATE OUTPUT program.txt CONTENT $<TARGET_FILE:cbsim::program>)
