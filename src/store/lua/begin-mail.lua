-- Answers, for each mail that is queued under this job, with its record, whether any address is suppressed, and where
-- its bytes are. It writes nothing.
--- @include for-each-call
local suppressions = call('EXISTS', prefix .. 'suppressions')

return forEachCall(function(id, job)
  local state, reason, version, owner, data, body =
    unpack(call('HMGET', prefix .. 'mail:' .. id, 'state', 'reason', 'version', 'job', 'data', 'body'))
  if state ~= 'queued' or owner ~= job then return nil end
  return {{state, reason, version, job, data}, suppressions, body}
end)
