-- Removes a record, if it has the given `state`, and `owner` as its sender. An empty value matches any.
-- For an undelivered mail, `cause` and `origin` are given, and the deletion is noted on the message that caused it.
-- Answers -1 for a mail that a worker has claimed. Otherwise it answers with 1 if the record was removed or else 0,
-- followed by a blocked message whose turn has come.
--- @include deletions
--- @include records
local name, state, owner, cause, origin = unpack(ARGV)
local record = find(name)
if not record or (state ~= '' and record.state ~= state) or (owner ~= '' and record.owner ~= record.account .. '/' .. owner) then return {0} end
if isClaimed(record, now) then return {-1} end
local wasThere, released = remove(name)
noteDeletion()
local message = prefix .. 'message:' .. cause
if wasThere and cause ~= '' and call('EXISTS', message) == 1 then
  local trace = string.match(name, ':(.*)') .. ':' .. origin .. ' '
  call('HSET', message, 'deletedMail', (call('HGET', message, 'deletedMail') or '') .. trace)
end
return {wasThere and 1 or 0, released}
