# From Kira's configuration to a canonical basis in the family's own integrals.
# The reduction is stored in table.m. With Kira installed, this makes it anew:
#     make TABLE=reduction/results/box/kira_integrals.m

CANONICA ?= canonica-cas
KIRA ?= kira
TABLE ?= table.m

.DELETE_ON_ERROR:
.PHONY: clean

# The thresholds in s and t bring in two square roots, which --rationalize removes.
canonical/basis.m: system.m
	$(CANONICA) transform $< --rationalize -o canonical
	cat $@

system.m: reduction/derivatives.m $(TABLE)
	$(CANONICA) assemble $< --masters reduction/masters --table $(TABLE) -o $@

reduction/results/box/kira_integrals.m: reduction/derivatives.m
	cd reduction && $(KIRA) jobs.yaml

reduction/derivatives.m: config/integralfamilies.yaml config/kinematics.yaml masters
	$(CANONICA) differentiate config --masters masters -o reduction

clean:
	rm -rf reduction system.m canonical
