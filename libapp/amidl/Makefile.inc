# The compiler is a library too, for its tests and its fuzzer.
noinst_LTLIBRARIES += libapp/libamidl.la
libapp_libamidl_la_LIBADD = libapp/libbase.la
libapp_libamidl_la_SOURCES = \
	libapp/amidl/arena.c \
	libapp/amidl/arena.h \
	libapp/amidl/ast.h \
	libapp/amidl/builtin.c \
	libapp/amidl/builtin.h \
	libapp/amidl/c-syntax.c \
	libapp/amidl/c-syntax.h \
	libapp/amidl/check.c \
	libapp/amidl/check.h \
	libapp/amidl/comment.c \
	libapp/amidl/comment.h \
	libapp/amidl/compiler.c \
	libapp/amidl/compiler.h \
	libapp/amidl/constant.c \
	libapp/amidl/constant.h \
	libapp/amidl/emit-description.c \
	libapp/amidl/emit-header.c \
	libapp/amidl/emit-source.c \
	libapp/amidl/emit.h \
	libapp/amidl/generic.c \
	libapp/amidl/generic.h \
	libapp/amidl/lexer.c \
	libapp/amidl/lexer.h \
	libapp/amidl/load.c \
	libapp/amidl/load.h \
	libapp/amidl/names.c \
	libapp/amidl/names.h \
	libapp/amidl/output.c \
	libapp/amidl/output.h \
	libapp/amidl/parser-expression.c \
	libapp/amidl/parser.c \
	libapp/amidl/parser.h \
	libapp/amidl/reserved.c \
	libapp/amidl/reserved.h \
	libapp/amidl/resolve.c \
	libapp/amidl/resolve.h \
	libapp/amidl/unit.c \
	libapp/amidl/unit.h \
	libapp/amidl/words.c \
	libapp/amidl/words.h

bin_PROGRAMS += bin/amidl
bin_amidl_SOURCES = libapp/amidl/main.c
bin_amidl_LDADD = libapp/libamidl.la

AMIDL_FLAGS =
amidl_output = gen

# The recipe that makes gen/PACKAGE/PATH/Name.c and .h. Imports from the file's own tree need no flags.
#
#   gen/org/example/%.c gen/org/example/%.h: manifests/echo/aidl/org/example/%.aidl $(AMIDL)
#   	$(amidl_generate)
#
#   echo_generated = gen/org/example/IEcho.c gen/org/example/IEcho.h
#   BUILT_SOURCES += $(echo_generated)
#   nodist_..._SOURCES = $(echo_generated)
#   EXTRA_DIST += manifests/echo/aidl/org/example/IEcho.aidl
#
# Every imported file needs to be generated and linked as well. `make clean` removes every file in gen/.
amidl_generate = $(AM_V_GEN)$(AMIDL) $(AMIDL_FLAGS) -o $(amidl_output) -d $(basename $@).d $<

generated_files = $(shell find gen -type f 2>/dev/null)
CLEANFILES += $(generated_files)
-include $(filter %.d,$(generated_files))
