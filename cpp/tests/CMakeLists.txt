find_path(DOCTEST_INCLUDE_DIR doctest/doctest.h)
if(NOT DOCTEST_INCLUDE_DIR)
  message(FATAL_ERROR "The C++ tests need doctest: `apt install doctest-dev` or `brew install "
                      "doctest`, or set DOCTEST_INCLUDE_DIR to the folder with doctest/doctest.h")
endif()

set(TOPICS convert counts dense dispatch extrapolate floor fourier frame glare grid halving holes inpaint
           light margin network patches pointwise priors retouch rim spectra team threshold trained)
list(TRANSFORM TOPICS REPLACE ".+" "test_\\0.cpp" OUTPUT_VARIABLE SOURCES)

add_executable(lq_tests main.cpp ${SOURCES})
target_include_directories(lq_tests SYSTEM PRIVATE ${DOCTEST_INCLUDE_DIR})
target_link_libraries(lq_tests PRIVATE lq)
# The oracles take longer to optimise than to run, and only the kernels need instrumenting.
target_compile_options(lq_tests PRIVATE -O0 -g0 -fno-sanitize=all)
target_compile_definitions(lq_tests PRIVATE $<$<CONFIG:Sanitize>:LQ_ASAN>)
target_precompile_headers(lq_tests PRIVATE harness.hpp)
set_source_files_properties(main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

foreach(topic ${TOPICS})
  add_test(NAME ${topic} COMMAND lq_tests --source-file=*test_${topic}.cpp)
  set_tests_properties(${topic} PROPERTIES FAIL_REGULAR_EXPRESSION "test cases: +0 ")
endforeach()
