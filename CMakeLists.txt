cmake_minimum_required(VERSION 3.22)
project(cbsim VERSION 1.1.0 LANGUAGES CXX
        DESCRIPTION "Simulator of CBS/EDF, the algorithm behind Linux's SCHED_DEADLINE")

option(CBSIM_PORTABLE_ONLY "Build only the library that needs no Linux: no program, tests or installation" OFF)
option(CBSIM_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(CBSIM_INSTALL "Add the install and packaging rules" ${PROJECT_IS_TOP_LEVEL})
option(CBSIM_TRACECMD "Read trace.dat files, if libtracecmd is found" ON)
option(CBSIM_WERROR "Treat compiler warnings as errors" OFF)
option(CBSIM_SANITIZE "Build with ASan, UBSan and libstdc++'s assertions" OFF)
option(CBSIM_LARGE_UNITS "Compile each folder together with those below it" OFF)
option(CBSIM_FUZZ "Link the fuzzer of the readers with libFuzzer" OFF)

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
endif()

# Most of a file's compile time goes on headers, so a folder compiles as one file.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()

include(GNUInstallDirs)
find_package(Boost 1.74 CONFIG REQUIRED COMPONENTS program_options)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(nlohmann_json 3.10 REQUIRED)
find_package(pugixml REQUIRED)
find_package(simdjson REQUIRED)
find_package(Threads REQUIRED)
find_package(ZLIB REQUIRED)
find_path(ZSTD_INCLUDE_DIR zstd.h REQUIRED)
find_library(ZSTD_LIBRARY zstd REQUIRED)

# Headers are included as cbsim/core/... and cbsim/sim/..., here and once installed.
set(cbsim_include_dir ${PROJECT_BINARY_DIR}/include)
file(MAKE_DIRECTORY ${cbsim_include_dir}/cbsim)
foreach(folder core sim)
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${cbsim_include_dir}/cbsim/${folder} SYMBOLIC)
endforeach()

function(cbsim_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF UNITY_BUILD_MODE GROUP
                                              POSITION_INDEPENDENT_CODE ON)
  # Else GCC inlines no exported function into position-independent code.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-semantic-interposition>)
  # Fused multiply-add would make random draws differ between compilers.
  target_compile_options(${target} PRIVATE -ffp-contract=off
    -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wno-missing-field-initializers
    # GCC 12 warns wrongly about std::optional and std::string when it optimises.
    $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized -Wno-restrict>
    $<$<BOOL:${CBSIM_WERROR}>:-Werror>)
  if(CBSIM_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_definitions(${target} PRIVATE _GLIBCXX_ASSERTIONS)
    target_link_options(${target} PUBLIC -fsanitize=address,undefined)
  endif()
endfunction()

# For code whose speed no one waits for: it gets this level where the rest gets -O2 or -O3.
function(cbsim_optimise_less target level)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release,RelWithDebInfo>:${level}>)
endfunction()

# The sources in these folders and below, grouped by folder.
function(cbsim_sources result)
  list(TRANSFORM ARGN APPEND /*.cpp)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${ARGN})
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder)
    if(CBSIM_LARGE_UNITS)
      string(REGEX REPLACE "/.*" "" folder ${folder})
    endif()
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set(${result} ${sources} PARENT_SCOPE)
endfunction()

add_subdirectory(core)
add_subdirectory(sim)

if(CBSIM_INSTALL AND NOT CBSIM_PORTABLE_ONLY)
  include(sim/install.cmake)
endif()
if(CBSIM_TESTS AND NOT CBSIM_PORTABLE_ONLY)
  enable_testing()
  add_subdirectory(tests)
endif()
