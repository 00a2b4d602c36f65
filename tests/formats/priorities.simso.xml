<?xml version="1.0" ?>
<simulation duration="40000" cycles_per_ms="1000" etm="wcet">
  <sched class="simso.schedulers.FP" overhead="0"/>
  <processors><processor name="P" id="1" speed="1.0" cs_overhead="0" cl_overhead="0"/></processors>
  <tasks>
    <field name="priority" type="int"/>
    <task name="fast" id="1" task_type="Periodic" period="10" deadline="10" WCET="2.5" activationDate="1" priority="-4" abort_on_miss="no"/>
    <task name="rare" id="2" task_type="Sporadic" list_activation_dates="22, 0" deadline="8" WCET="3" priority="700" abort_on_miss="no"/>
  </tasks>
</simulation>
