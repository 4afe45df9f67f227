-- Answers with nil while the accounts are at the version `known`. Otherwise it answers with their version, and with each
-- id followed by the version of that account. It writes nothing.
local version = call('HGET', meta, 'accountsVersion') or 'none'

if version == ARGV[1] then return nil end
return {version, call('HGETALL', prefix .. 'accounts:versions')}
