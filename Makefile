# make            build the programs and the codec library in build/; installs no packages
# make demo       mount a store, copy text in, read and search it       (DIR=text)
# make test       run every test, plain and under the sanitizers        (ONLY=regex VARIANTS=plain)
# make test-cluster  test a store on SeaweedFS, through two clients    (ONLY=regex)
# make lint       run the formatter, linters and strict warnings        (FILES='a.c b.sh')
# make fuzz       run each libFuzzer target                             (FUZZ_SECONDS=600 ONLY=regex)
# make bench      measure scdcfs beside its peers                       (see tests/bench/run.sh)
# make deb        build the Debian packages in build/deb
# make install    and make uninstall                                    (PREFIX=/usr/local DESTDIR=)
#
# demo, test, test-cluster, lint, fuzz, bench and deb first install the Debian packages that they lack.
# VARIANT=asan, tsan or fuzz builds the same targets under build/VARIANT.

VERSION := 1.0.0
VARIANT ?=
OUT := build$(if $(VARIANT),/$(VARIANT))
MAKEFLAGS += --no-print-directory

ifeq ($(VARIANT),fuzz)
FUZZ_CC ?= clang
override CC := $(FUZZ_CC)
endif

PACKAGES := fuse3 libzstd libxxhash libpcre2-8 libutf8proc zlib liblzma
CFLAGS ?= -O2 -g
CC_FOR_BUILD ?= cc
FLAGS_asan := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
FLAGS_tsan := -O1 -fsanitize=thread
FLAGS_fuzz := $(FLAGS_asan) -fsanitize=fuzzer-no-link
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
PREPROCESS := -std=c11 -I. -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DFUSE_USE_VERSION=312 \
	-DSCDC_VERSION='"$(VERSION)"' $(shell pkg-config --cflags $(PACKAGES) 2>/dev/null)
COMPILE = $(CC) $(PREPROCESS) $(CPPFLAGS) $(WARNINGS) $(CFLAGS) $(FLAGS_$(VARIANT)) -pthread
LINK = $(CC) $(CFLAGS) $(FLAGS_$(VARIANT)) $(LDFLAGS) -pthread -Wl,--as-needed
LIBS := $(shell pkg-config --libs $(PACKAGES) 2>/dev/null) -lbz2 -lm

# Loading shared libraries takes about as long as a search for a rare word, so scdc is linked
# statically where the archives are installed. Distributions build with LINKAGE=shared.
ARCHIVES := libc.a libzstd.a libxxhash.a libpcre2-8.a libutf8proc.a libz.a liblzma.a libbz2.a
missing_archives = $(filter-out /%,$(foreach name,$(ARCHIVES),$(shell $(CC) -print-file-name=$(name))))
LINKAGE ?= $(if $(VARIANT)$(missing_archives),shared,static)
LINK_static := -static-pie

sources = $(sort $(shell find $(1) -name '*.c'))
objects = $(patsubst %.c,$(OUT)/obj/%.o,$(call sources,$(1)))
CORE := $(OUT)/libcore.a
TOOLS := $(OUT)/libtools.a
SUPPORT := $(OUT)/libsupport.a
PROGRAMS := $(OUT)/scdcfs $(OUT)/scdc $(OUT)/scdc-archive
LIBRARY := $(OUT)/libscdc.so.$(VERSION)
SONAME := libscdc.so.1
LIBRARY_SOURCES := $(filter-out codec/search/%,$(call sources,codec))
FUZZERS := $(patsubst %.c,$(OUT)/%,$(wildcard tests/fuzz/*_fuzz.c))
# Any other C file beside the tests is a program that a shell test or the benchmark runs.
HELPERS := $(patsubst %.c,$(OUT)/%,$(filter-out %_test.c tests/fuzz/% tests/support/%,$(call sources,tests)))

# All cores, unless the caller chose a number.
parallel = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

all: $(PROGRAMS) $(if $(VARIANT),,$(LIBRARY))
programs: $(PROGRAMS)
helpers: $(HELPERS)
fuzzers: $(FUZZERS)

$(OUT)/dependencies-found:
	@tools/dependencies.sh check build
	@mkdir -p $(@D) && touch $@

$(OUT)/obj/%.o: %.c Makefile | $(OUT)/dependencies-found
	@mkdir -p $(@D)
	$(COMPILE) -fPIE -MMD -MP -c $< -o $@

$(OUT)/obj/tools/client/decompress.o: PREPROCESS += -DSCDC_LINKAGE_$(LINKAGE)

$(OUT)/obj/pic/%.o: %.c Makefile | $(OUT)/dependencies-found
	@mkdir -p $(@D)
	$(COMPILE) -fPIC -fno-semantic-interposition -ffunction-sections -MMD -MP -c $< -o $@

# A program in tools/generate runs on the build machine, and prints a source file.
$(OUT)/generated/%.c: tools/generate/%.c fs/search/text/%.h Makefile | $(OUT)/dependencies-found
	@mkdir -p $(@D)
	$(CC_FOR_BUILD) -std=c11 -I. -D_GNU_SOURCE $(WARNINGS) -O2 $< -o $(@:.c=)
	$(@:.c=) > $@

$(OUT)/generated/%.o: $(OUT)/generated/%.c
	$(COMPILE) -fPIE -c $< -o $@

$(CORE): $(call objects,codec fs/os fs/store fs/search) $(OUT)/generated/encoding_tables.o
$(TOOLS): $(filter-out %/tools/main.o $(call objects,tools/archive tools/generate),$(call objects,tools))
$(SUPPORT): $(call objects,tests/support)
$(CORE) $(TOOLS) $(SUPPORT):
	@rm -f $@
	$(AR) rcs $@ $^

$(OUT)/scdcfs: $(call objects,fs/fuse) $(CORE)
	$(LINK) $^ $(LIBS) -o $@

$(OUT)/scdc: $(OUT)/obj/tools/main.o $(TOOLS) $(CORE)
	$(LINK) $(LINK_$(LINKAGE)) $^ $(filter-out -lfuse3,$(LIBS)) -o $@

# tools/transfer/archives.h says why this is a program of its own.
$(OUT)/scdc-archive: $(OUT)/obj/tools/main.o $(call objects,tools/archive) $(TOOLS) $(CORE)
	$(LINK) $^ $(LIBS) $(shell pkg-config --libs libarchive) -o $@

$(OUT)/libscdc.map: | $(OUT)/dependencies-found
	echo 'SCDC_1 { global: scdc_*; local: *; };' > $@

$(LIBRARY): $(LIBRARY_SOURCES:%.c=$(OUT)/obj/pic/%.o) $(OUT)/libscdc.map
	$(LINK) -shared -Wl,-soname,$(SONAME),--version-script,$(OUT)/libscdc.map,--gc-sections,-z,defs \
		$(filter %.o,$^) $(LIBS) -o $@

$(OUT)/tests/fs/fuse/loop_test: $(call objects,$(addprefix fs/fuse/,loop.c wakeup.c busy_poll.c device.c))
$(OUT)/tests/fs/fuse/busy_poll_test: $(call objects,fs/fuse/busy_poll.c)
$(OUT)/tests/%_test: $(OUT)/obj/tests/%_test.o $(SUPPORT) $(TOOLS) $(CORE)
	@mkdir -p $(@D)
	$(LINK) $(filter %.o,$^) $(filter %.a,$^) $(LIBS) -lcmocka -o $@

$(OUT)/tests/fuzz/ioctl_fuzz: $(call objects,fs/fuse/search)
$(OUT)/tests/%_fuzz: $(OUT)/obj/tests/%_fuzz.o $(SUPPORT) $(TOOLS) $(CORE)
	@mkdir -p $(@D)
	$(LINK) -fsanitize=fuzzer $(filter %.o,$^) $(filter %.a,$^) $(LIBS) -lcmocka -o $@

$(HELPERS): $(OUT)/%: $(OUT)/obj/%.o $(SUPPORT) $(TOOLS) $(CORE)
	@mkdir -p $(@D)
	$(LINK) $^ $(LIBS) -lcmocka -o $@

# Each of these builds in a second make, which sees the packages that the first installed.

demo:
	@tools/dependencies.sh install build demo
	@$(MAKE) -s $(parallel) programs
	@SCDC_BUILD=$(OUT) tools/demo.sh

test:
	@tools/dependencies.sh install build test
	+@MAKE='$(MAKE) -s $(parallel)' tests/run.sh

# Debian has no SeaweedFS. Unless weed is on the PATH, micromamba gets it from conda-forge.
test-cluster:
	@tools/dependencies.sh install build cluster
	@$(MAKE) -s $(parallel) programs
	@export PATH="$$PATH:$(CURDIR)/build/seaweedfs/bin"; command -v weed >/dev/null || \
		micromamba create -qy -p '$(CURDIR)/build/seaweedfs' -c conda-forge seaweedfs || \
		{ echo 'This needs weed, the program of SeaweedFS, or micromamba to install it.' >&2; exit 1; }; \
		SCDC_BUILD=$(OUT) timeout --kill-after=20 900 bash tests/cluster/seaweedfs.sh $(ONLY)

fuzz:
	@tools/dependencies.sh install build fuzz
	@$(MAKE) -s $(parallel) VARIANT=fuzz fuzzers
	@tests/fuzz/run.sh

bench:
	@tools/dependencies.sh install build bench
	@$(MAKE) -s $(parallel) programs $(filter $(OUT)/tests/bench/%,$(HELPERS))
	@SCDC_BUILD=$(OUT) tests/bench/run.sh

deb:
	@tools/dependencies.sh install build deb
	@tools/deb.sh $(VERSION)

lint:
	@tools/dependencies.sh install build lint
	@$(MAKE) -s -k -Otarget $(parallel) lint-files

FILES ?= $(sort $(shell find .ci codec fs tools tests docs mount-scripts debian -type f 2>/dev/null))
lint_scripts = $(shell awk 'FNR == 1 && /^.(!.*sh$$| shellcheck)/ || FILENAME ~ /\.(ba)?sh$$/ \
	{ print FILENAME } { nextfile }' $(FILES))

lint-files: lint-format lint-shell lint-structure $(addprefix lint-c/,$(filter %.c,$(FILES)))
lint-format:
	$(if $(filter %.c %.h,$(FILES)),clang-format --dry-run --Werror $(filter %.c %.h,$(FILES)))
lint-structure:
	tools/check-structure.sh
lint-shell:
	$(if $(lint_scripts),shellcheck --external-sources $(lint_scripts))
# gcc compiles for real, since some of its warnings come from the optimiser. clang's own warnings
# come with clang-tidy's. The examples in docs/ name the public headers as they are installed.
lint_flags = $(PREPROCESS) $(WARNINGS) -Icodec/public -Ifs/fuse/public
lint-c/%:
	gcc $(lint_flags) -O2 -Werror -S -o /dev/null $*
	found=$$(clang-tidy --quiet --checks='clang-diagnostic-*' $* -- $(lint_flags) 2>&1) || \
		{ printf '%s\n' "$$found"; exit 1; }

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
UNITDIR ?= $(PREFIX)/lib/systemd/system
# mount and umount look for helpers in /sbin and nowhere else.
HELPERDIR ?= $(if $(filter /usr /usr/local,$(PREFIX:/=)),/sbin,$(PREFIX)/sbin)

install: all
install uninstall:
	@tools/install.sh $@ VERSION=$(VERSION) BUILD=$(OUT) 'PREFIX=$(PREFIX)' 'BINDIR=$(BINDIR)' \
		'LIBDIR=$(LIBDIR)' 'UNITDIR=$(UNITDIR)' 'HELPERDIR=$(HELPERDIR)'

clean:
	rm -rf build

.PHONY: all programs helpers fuzzers demo test test-cluster fuzz bench deb clean install uninstall \
	lint lint-files lint-format lint-shell lint-structure
.SECONDARY:
.DELETE_ON_ERROR:
-include $(shell find $(OUT)/obj -name '*.d' 2>/dev/null)
