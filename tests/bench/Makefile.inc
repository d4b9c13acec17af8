check_PROGRAMS += tests/bench/socket-echo
tests_bench_socket_echo_SOURCES = \
	amsd/amctl/latency.c \
	amsd/amctl/number.c \
	tests/bench/socket-echo.c
tests_bench_socket_echo_LDADD = libapp/libbase.la

check_PROGRAMS += tests/bench/provider-rows
tests_bench_provider_rows_SOURCES = tests/bench/provider-rows.c
tests_bench_provider_rows_LDADD = libapp/libapp-internal.la $(SQLITE_LIBS)
