# make            build build/scdcfs and build/scdc
# make test       run every test, plain and under ASan and UBSan
# make lint       run the formatters, linters and strict compiler warnings
#
# VARIANT=asan or tsan builds the same targets under build/VARIANT.

VERSION := 1.0.0
VARIANT ?=
OUT := build$(if $(VARIANT),/$(VARIANT))

PACKAGES := fuse3 libzstd libxxhash libpcre2-8 libutf8proc
CFLAGS ?= -O2 -g
FLAGS_asan := -O1 -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
FLAGS_tsan := -O1 -fsanitize=thread
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla
PREPROCESS := -std=c11 -I. -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DFUSE_USE_VERSION=312 \
	-DSCDC_VERSION='"$(VERSION)"' $(shell pkg-config --cflags $(PACKAGES) 2>/dev/null)
COMPILE = $(CC) $(PREPROCESS) $(CPPFLAGS) $(WARNINGS) $(CFLAGS) $(FLAGS_$(VARIANT)) -pthread
LINK = $(CC) $(CFLAGS) $(FLAGS_$(VARIANT)) $(LDFLAGS) -pthread -Wl,--as-needed
LIBS := $(shell pkg-config --libs $(PACKAGES) 2>/dev/null) -lm

sources = $(sort $(shell find $(1) -name '*.c'))
objects = $(patsubst %.c,$(OUT)/obj/%.o,$(call sources,$(1)))
CORE := $(OUT)/libcore.a
TOOLS := $(OUT)/libtools.a
SUPPORT := $(OUT)/libsupport.a
TESTS := $(patsubst %.c,$(OUT)/%,$(wildcard tests/*/*_test.c))

all: $(OUT)/scdcfs $(OUT)/scdc
test-programs: all $(TESTS)

$(OUT)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c $< -o $@

$(CORE): $(call objects,codec fs/store)
$(TOOLS): $(filter-out %/tools/main.o,$(call objects,tools))
$(SUPPORT): $(call objects,tests/support)
$(CORE) $(TOOLS) $(SUPPORT):
	@rm -f $@
	$(AR) rcs $@ $^

$(OUT)/scdcfs: $(call objects,fs/fuse) $(CORE)
	$(LINK) $^ $(LIBS) -o $@

$(OUT)/scdc: $(OUT)/obj/tools/main.o $(TOOLS) $(CORE)
	$(LINK) $^ $(LIBS) -o $@

$(OUT)/tests/%_test: $(OUT)/obj/tests/%_test.o $(SUPPORT) $(TOOLS) $(CORE)
	@mkdir -p $(@D)
	$(LINK) $^ $(LIBS) -lcmocka -o $@

clean:
	rm -rf build

.PHONY: all test-programs clean
.SECONDARY:
-include $(shell find $(OUT)/obj -name '*.d' 2>/dev/null)
