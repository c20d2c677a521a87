cmake_minimum_required(VERSION 3.21)
project(lqdeconv LANGUAGES CXX)

option(LQDECONV_PYTHON "Build the Python extension" ON)
option(LQDECONV_TESTS "Build the C++ unit tests (needs doctest)" OFF)
option(LQDECONV_OPENMP "Use OpenMP where the compiler has it" ON)
option(LQDECONV_WERROR "Treat compiler warnings as errors" OFF)

if(MSVC OR NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "lqdeconv needs GCC or Clang: its kernels use their vector extensions. On "
                      "Windows, install MinGW-w64 and set CXX=g++ and CMAKE_GENERATOR=Ninja")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# Link-time optimisation could move AVX-512 code into the baseline.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
include_directories(cpp)
add_compile_options(-Wall -Wextra $<$<BOOL:${LQDECONV_WERROR}>:-Werror>)

if(MINGW)
  # Python does not search PATH for DLLs, so the compiler's libraries and OpenMP go into the module.
  add_link_options(-static)
  set(CMAKE_FIND_LIBRARY_SUFFIXES .a .lib)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # It spills AVX registers as if the stack were aligned for them, which on Windows it is not.
    add_compile_options(-Wa,-muse-unaligned-vector-move)
  endif()
endif()

set(PASSES detail frame glare halving holes inpaint light lines margin network noise_law retouch rim
           rows seams spectra)
list(TRANSFORM PASSES REPLACE ".+" "cpp/passes/\\0.cpp")
add_library(lq STATIC cpp/simd/dispatch.cpp cpp/simd/parallel.cpp cpp/simd/system.cpp
                      cpp/kernels/rule.cpp ${PASSES})
find_package(Threads REQUIRED)
target_link_libraries(lq PRIVATE Threads::Threads)
target_compile_options(lq PRIVATE -fno-math-errno -fno-trapping-math)

set(KERNELS bilateral convert counts dense extrapolate filters gradient halving matching patches pointwise
            radix shrink spectral spikes table trained transpose)
list(TRANSFORM KERNELS REPLACE ".+" "cpp/kernels/\\0.cpp")

# On x86, GCC leaves independent chains of arithmetic one after another unless it is asked.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  set_source_files_properties(cpp/kernels/shrink.cpp PROPERTIES COMPILE_OPTIONS
                              "-fschedule-insns;-fsched-pressure")
endif()

# Compiles every kernel once more, into the namespace lq::<level>.
function(add_simd_level level)
  add_library(lq_${level} OBJECT ${KERNELS})
  target_compile_definitions(lq_${level} PRIVATE LQ_LEVEL=${level})
  target_compile_options(lq_${level} PRIVATE -fno-math-errno -fno-trapping-math -ffp-contract=fast
                                             -Wno-psabi ${ARGN})
  # Most kernels compile faster than <immintrin.h> is parsed.
  target_precompile_headers(lq_${level} PRIVATE cpp/simd/vector.hpp cpp/kernels/table.hpp)
  target_sources(lq PRIVATE $<TARGET_OBJECTS:lq_${level}>)
endfunction()

add_simd_level(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64" AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm")
  # The tuning only changes instruction choice: the generic one splits unaligned 32-byte loads.
  add_simd_level(avx2 -mavx2 -mfma -mtune=skylake)
  add_simd_level(avx512 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma -mtune=skylake-avx512
                 -mprefer-vector-width=512)
  target_compile_definitions(lq PRIVATE LQ_X86)
endif()

if(LQDECONV_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(lq PRIVATE OpenMP::OpenMP_CXX)
  endif()
endif()

if(LQDECONV_PYTHON)
  if(CMAKE_CROSSCOMPILING AND NOT SKBUILD)
    set(PYBIND11_USE_CROSSCOMPILING ON)
    find_package(Python REQUIRED COMPONENTS Development.Module)
  else()
    find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  endif()
  find_package(pybind11 CONFIG REQUIRED)
  set(BINDINGS module fftw fourier frames patches pointwise priors survey trained)
  list(TRANSFORM BINDINGS REPLACE ".+" "cpp/bindings/\\0.cpp")
  pybind11_add_module(_core NO_EXTRAS ${BINDINGS})
  # As one file, so that pybind11's templates are compiled once.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_compile_options(_core PRIVATE $<$<CONFIG:Release>:-O2>)  # no loop of theirs is hot
  target_link_libraries(_core PRIVATE lq)
  install(TARGETS _core DESTINATION lqdeconv)
endif()

if(LQDECONV_TESTS)
  enable_testing()
  add_subdirectory(cpp/tests)
endif()
