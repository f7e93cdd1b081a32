# The last case of the third design waits for as long as $HOLD is set.
while [ -n "$HOLD" ] && [ "$(wc -l < "$HOLD")" -eq 8 ]; do sleep 0.1; done
echo {{ r }} {{ supply }} >> "$CALLS"
echo r = {{ r }}
echo f gain
for f in 100 200 300; do echo $f $((f * {{ supply }} / 100)); done
