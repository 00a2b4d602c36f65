find_package(Catch2 REQUIRED)

cbsim_sources(sources support)
add_library(cbsim_test_support OBJECT ${sources})
cbsim_configure(cbsim_test_support)
cbsim_optimise_less(cbsim_test_support -O1)
target_include_directories(cbsim_test_support PUBLIC .)
target_compile_definitions(cbsim_test_support PRIVATE CBSIM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(cbsim_test_support PUBLIC cbsim_sim
  $<IF:$<VERSION_LESS:${Catch2_VERSION},3>,Catch2::Catch2,Catch2::Catch2WithMain>)

function(cbsim_unit_tests name)
  add_executable(${name}_tests ${ARGN})
  cbsim_configure(${name}_tests)
  # Assertions are slow to optimise and gain nothing by it.
  target_compile_options(${name}_tests PRIVATE -O0)
  target_link_libraries(${name}_tests PRIVATE cbsim_test_support)
  add_test(NAME ${name} COMMAND ${name}_tests)
endfunction()
set_source_files_properties(support/catch2_main.cpp PROPERTIES COMPILE_OPTIONS -O0)

cbsim_sources(sources core sim)
list(FILTER sources EXCLUDE REGEX allocation_test)
cbsim_unit_tests(unit ${sources})
target_precompile_headers(unit_tests PRIVATE support/catch.hpp)
cbsim_unit_tests(allocation sim/engine/allocation_test.cpp)

# It is always compiled, so that it cannot rot, but only libFuzzer gives it a main.
add_library(fuzz_target OBJECT fuzz/readers.cpp)
cbsim_configure(fuzz_target)
target_link_libraries(fuzz_target PUBLIC cbsim_sim)
if(CBSIM_FUZZ)
  add_executable(fuzz_readers)
  target_link_libraries(fuzz_readers PRIVATE fuzz_target -fsanitize=fuzzer)
endif()

# The whole archive is linked, so a call into sim/linux from any part of it fails here.
add_executable(portable_program package/portable_program.cpp)
cbsim_configure(portable_program)
cbsim_optimise_less(portable_program -O0)
target_link_libraries(portable_program PRIVATE
  -Wl,--whole-archive cbsim::portable -Wl,--no-whole-archive)
add_test(NAME portable COMMAND portable_program ${PROJECT_SOURCE_DIR}/workloads/dhall.json
                               ${CMAKE_CURRENT_BINARY_DIR}/portable_files)

add_test(NAME golden COMMAND cbsim_program check workloads tests/golden
         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})

# The system's Python comes first, since its packages are the ones that ./dev installs.
find_program(CBSIM_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB scripts CONFIGURE_DEPENDS cli/*_test.py)
if(CBSIM_SANITIZE)
  # A sanitized program cannot be a guest's first process. The others add minutes, and no code.
  list(FILTER scripts EXCLUDE REGEX "/(vm|guest|programs|docs|page|references|reports)[a-z_]*_test.py")
endif()
foreach(program periodic_program pipeline_program threads_program)
  add_executable(${program} cli/${program}.cpp)
  cbsim_configure(${program})
  target_link_libraries(${program} PRIVATE Threads::Threads)
endforeach()
add_executable(own_policies ../docs/own-policies/main.cpp)
cbsim_configure(own_policies)
target_link_libraries(own_policies PRIVATE cbsim::cli)
foreach(script ${scripts})
  cmake_path(GET script STEM name)
  string(REPLACE _test "" name ${name})
  add_test(NAME ${name} COMMAND ${CBSIM_PYTHON} -B ${script})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT CBSIM=$<TARGET_FILE:cbsim_program>
                       SKIP_RETURN_CODE 77)
endforeach()
set_property(TEST own_policies APPEND PROPERTY ENVIRONMENT
             CBSIM_OWN_POLICIES=$<TARGET_FILE:own_policies>)
# They take real bandwidth, and so does every other test's call of `doctor`.
set_tests_properties(host_kernel deploy PROPERTIES RUN_SERIAL ON)

if(CBSIM_INSTALL AND NOT CBSIM_SANITIZE)
  foreach(way installed subdirectory fetched)
    add_test(NAME ${way}
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/check.sh ${way} ${PROJECT_BINARY_DIR})
    set_tests_properties(${way} PROPERTIES ENVIRONMENT CXX=${CMAKE_CXX_COMPILER} SKIP_RETURN_CODE 77)
  endforeach()
endif()

# `./dev test-long` and `./dev programs` run the tests with this label, and `./dev test` all others.
foreach(name fetched guest_long guest_systemd programs_long vm_sizes vm_combinations vm_examples vm_long)
  if(TEST ${name})
    set_tests_properties(${name} PROPERTIES LABELS long)
  endif()
endforeach()
# The longest start first, so that no core idles at the end.
foreach(name unit sizing programs docs guest page_browser guest_long vm_long)
  if(TEST ${name})
    set_tests_properties(${name} PROPERTIES COST 100)
  endif()
endforeach()
