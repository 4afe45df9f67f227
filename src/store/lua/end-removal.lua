-- Notes that the mail of a removed account is cancelled, unless a purge has been asked for since.
local removing = prefix .. 'accounts:removing'

if call('HGET', removing, ARGV[1]) == 'cancel' then call('HDEL', removing, ARGV[1]) end
