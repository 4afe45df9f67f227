-- Counts one try of a kind against a connect link, and answers with their number. Answers 0 when the link is gone.
local digest, kind = unpack(ARGV)
local link = prefix .. 'connect-link:' .. digest

return call('EXISTS', link) == 1 and count(link, kind, 1) or 0
