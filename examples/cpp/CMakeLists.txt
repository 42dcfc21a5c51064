# cmake -S examples/cpp -B artifacts/examples -DCMAKE_PREFIX_PATH="$PWD/artifacts/bindings"
cmake_minimum_required(VERSION 3.16)
project(rub_examples CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(Rub REQUIRED)

foreach(example own_factor replay)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} rub::rub)
endforeach()
