# `make fuzz` and `make fuzz-long`. The targets are built with clang whatever the tree's compiler is, in fuzzers/, and
# from only the sources that they need. NAME-fuzz.c is the target NAME, and FUZZERS="uri aidl" chooses some.

FUZZ_CC = clang
FUZZ_CFLAGS = -O1 -gline-tables-only
FUZZ_SECONDS = 600
FUZZERS = $(sort $(patsubst %-fuzz.c,%,$(notdir $(wildcard $(srcdir)/tests/fuzz/*-fuzz.c))))

EXTRA_DIST += tests/fuzz

fuzz_flags = -std=gnu11 -pthread -fsanitize=address,undefined -fno-sanitize-recover=all $(FUZZ_CFLAGS)
fuzz_objects_of = $(patsubst %.c,fuzzers/objects/%.o,$(filter %.c,$(1)))

fuzz_library = $(call fuzz_objects_of, \
	$(libapp_libbase_la_SOURCES) \
	$(libapp_libamidl_la_SOURCES) \
	$(filter libapp/looper/% libapp/binder/% libapp/content/% libapp/aidl/%,$(libapp_libapp_internal_la_SOURCES)) \
	$(filter-out %/verdicts.c,$(amsd_libmanifest_la_SOURCES)))
fuzz_stub = $(call fuzz_objects_of,$(tests_integration_aidl_libaidltest_la_SOURCES) \
	$(filter-out gen/aidltest/I% gen/aidltest/Defaults.c,$(aidltest_generated)) gen/aidltest/IMirror.c)

fuzz_shared = $(call fuzz_objects_of,tests/fuzz/fuzz.c tests/fuzz/parcels.c tests/unit/content/samples.c) \
	$(fuzz_library)

# clang 14 calls a variable unused that only its cleanup uses. The depth of the stack would differ from run to run.
fuzzers/objects/%.o: %.c
	@$(MKDIR_P) $(@D)
	$(AM_V_CC)$(FUZZ_CC) $(DEFAULT_INCLUDES) $(AM_CPPFLAGS) $(WARNING_CFLAGS) $(fuzz_flags) -fsanitize=fuzzer-no-link \
		-Wno-unused-variable -fno-sanitize-coverage=stack-depth -MMD -MP -c -o $@ $<

fuzzers/shared.a: $(fuzz_shared)
	$(AM_V_AR)rm -f $@ && $(AR) crT $@ $^

fuzzers/%.fuzz: fuzzers/objects/tests/fuzz/%-fuzz.o fuzzers/shared.a
	$(AM_V_CCLD)$(FUZZ_CC) $(fuzz_flags) -fsanitize=fuzzer $(fuzz_link_flags) -o $@ $(filter %.o,$^) fuzzers/shared.a \
		-Wl,--as-needed $(EVENT_LIBS) $(EXPAT_LIBS) $(CRITERION_LIBS)

fuzz_wire = fuzzers/frame.fuzz fuzzers/lane.fuzz fuzzers/spool.fuzz
$(fuzz_wire): $(call fuzz_objects_of,$(patsubst %,tests/fuzz/wire/%.c,ends script seams subject))
$(fuzz_wire): fuzz_link_flags = $(patsubst %,-Xlinker --wrap=%,am_after am_now bell_sleep bell_spin binder_random \
	clock_gettime getsockopt lane_receive munmap parcel_new_from_bytes pidfd_open pool_host shm_map shm_map_foreign \
	source_resume_after_call thread_start usleep)

fuzzers/stub.fuzz: $(fuzz_stub)
$(fuzz_stub) fuzzers/objects/tests/fuzz/stub-fuzz.o: $(aidltest_generated)

.PRECIOUS: fuzzers/objects/%.o
-include $(shell find fuzzers/objects -name '*.d' 2>/dev/null)

fuzz-programs: $(FUZZERS:%=fuzzers/%.fuzz)

fuzz: fuzz-programs
	@$(srcdir)/tests/fuzz/run $(FUZZERS)

fuzz-long: fuzz-programs
	@$(srcdir)/tests/fuzz/run --seconds $(FUZZ_SECONDS) $(FUZZERS)

# The corpora stay: they took long to find.
fuzz-clean:
	rm -rf fuzzers/objects fuzzers/shared.a fuzzers/*.fuzz

clean-local: fuzz-clean
