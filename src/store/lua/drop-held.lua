-- Removes a record if it is still held under this label. Answers 1 when it did.
--- @include deletions
--- @include records
local type, id, label = unpack(ARGV)

if not call('ZSCORE', prefix .. 'index:' .. type .. ':' .. label, id) then return 0 end
if not remove(type .. ':' .. id) then return 0 end
noteDeletion()
return 1
