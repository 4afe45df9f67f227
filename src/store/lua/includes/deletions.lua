-- What a person has deleted is still in Redis's log. `deletions` counts such deletions until the log has been rewritten.
local function noteDeletion()
  count(meta, 'deletions', 1)
end
