-- A change of a record that was worked out from one version of it. `apply` gets the stored record and the entry, checks
-- what else must hold, and answers 'saved' or why not. Any other version answers 'stale', and is read again.
--- @include for-each-call
--- @include records

local function transition(apply)
  return forEachCall(function(fields, data)
    local entry = readEntry(fields, data)
    local record = find(entry.name)
    if not record or record.version ~= entry.version then return 'stale' end
    return apply(record, entry)
  end)
end
