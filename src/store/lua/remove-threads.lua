-- Removes threads by id. If the first argument, `onlyEmpty`, is 1, a thread that still has a stored record is kept.
-- Answers with how many were removed.
--- @include deletions
--- @include remove-thread
local onlyEmpty, removed = ARGV[1] == '1', 0
for index = 2, #ARGV do
  local id = ARGV[index]
  local isKept = onlyEmpty and call('EXISTS', prefix .. 'index:message:thread:' .. id, prefix .. 'index:mail:thread:' .. id) > 0
  if not isKept and removeThread(id) then removed = removed + 1 end
end
if removed > 0 then noteDeletion() end
return removed
