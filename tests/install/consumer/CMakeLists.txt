# SPDX-License-Identifier: GPL-3.0-or-later
# A separate project that uses an installed gr-ftn.
cmake_minimum_required(VERSION 3.18)
project(consumer CXX C)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-ftn 1.0 REQUIRED)

add_executable(consumer main.cc)
target_link_libraries(consumer gnuradio::gnuradio-ftn gnuradio::gnuradio-blocks)
