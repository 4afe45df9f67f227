-- Answers with nil while the accounts are at the version `known`. Otherwise it answers with their version, with each id
-- followed by the version of that account, and with 1 if the store is a copy that is not settled. It writes nothing.
local version = call('HGET', meta, 'accountsVersion') or 'none'
local lapse = call('HGET', prefix .. 'provenance', 'lapse') or ''
local awaitsSettling = lapse ~= '' and not cjson.decode(lapse).settledAt
if awaitsSettling then version = version .. ':copy' end

if version == ARGV[1] then return nil end
return {version, call('HGETALL', prefix .. 'accounts:versions'), awaitsSettling and 1 or 0}
