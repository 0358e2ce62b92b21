// What each party holds at the replay's cursor.
(() => {
  const { encobs } = window;
  const { short } = encobs;

  const measured = (value, unit) => `${short(value, Math.abs(value) < 1 ? 3 : 4)} ${unit}`.trim();
  const against = (residue, threshold) => `${short(residue)} ${residue > threshold ? ">" : "≤"} ${short(threshold)}`;

  const party = (name, ...rows) => ({
    [`${name}-names`]: { children: rows.map(([label]) => label).join("\n") },
    [`${name}-values`]: { children: rows.map(([, value]) => value).join("\n") },
  });

  /** Of the sensor that lies at this step, or else of the one in the plot. */
  encobs.parties = (run, step, frame) => {
    const lying = run.attackSpans.findLast(([start, stop]) => start <= step && step < stop)?.[2];
    const i = run.isServer || !lying || lying.includes(run.sensor) ? run.sensor : lying[0];
    const [name, unit] = [run.sensors[i], run.sensorUnits[i]];
    const isSealed = run.unseen.length === run.sensors.length;
    const estimate = frame.estimatedReading
      ? [`${name}, decrypted`, measured(frame.estimatedReading[i], unit)]
      : [`${run.states[run.state]}, decrypted`, measured(frame.estimate[run.state], run.stateUnit)];
    const read = (value) => (frame.missing.includes(i) ? "missing" : measured(value, unit));
    return {
      ...party("plant", [name, read(frame.reading[i])], run.isPlayed ? [run.log ? "as logged" : "its true value", read(frame.trueReading[i])] : ["", ""]),
      ...party(
        "network",
        [`${name}, encrypted`, frame.entries[frame.entries.length - run.sensors.length + i]],
        ["residue and threshold", frame.residue === null ? (isSealed ? "not shown" : "withheld") : against(frame.residue, frame.threshold)],
      ),
      ...party("holder", estimate, ["its own residue", frame.keyholder_residue === null ? "warming up" : against(frame.keyholder_residue, frame.threshold)]),
      "wire-in": { children: run.bytesIn },
      "wire-out": { children: run.bytesOut },
    };
  };
})();
