-- Edits, approves or cancels a mail. Answers with its new state, or with nil when it has changed or has been claimed.
--- @include mail-changes
local entry = readEntry(unpack(ARGV))
return mayChange(entry) and changeMail(entry)
