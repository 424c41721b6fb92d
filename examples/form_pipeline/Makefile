# From a reduction table to an amplitude in canonical integrals.

CANONICA ?= canonica-cas
FORM ?= form

.DELETE_ON_ERROR:
.PHONY: clean

amplitude.out: amplitude.frm canonical/canonical.inc
	$(FORM) -q amplitude.frm > $@
	cat $@

# The threshold brings in sqrt(s (s - 4)), which this substitution makes rational.
canonical/canonical.inc: system.m
	$(CANONICA) transform $< --substitute 's=-(1-x)^2/x' -o canonical

system.m: derivatives.inc masters table.inc
	$(CANONICA) assemble derivatives.inc --masters masters --table table.inc -o $@

clean:
	rm -rf system.m canonical amplitude.out
