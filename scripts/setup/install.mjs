import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { hasNpmPackages, missingPrograms } from './needs.mjs';
import { installNodes } from './nodes.mjs';
import { commandsToRetire, installedServices, isRunning } from './services.mjs';

const installArguments = {
  'apt-get': ['install', '-y', '--no-install-recommends', '--no-upgrade'],
  dnf: ['install', '-y'],
  apk: ['add', '--update-cache'],
  pacman: ['-S', '--needed', '--noconfirm'],
  brew: ['install'],
};

/** Installs what `goal` ('start' or 'test') lacks. Returns whether everything is now there. */
export function setUp(goal, machine) {
  const missing = missingPrograms(goal, machine);
  const hasPrograms = missing.length === 0 || (installPrograms(missing, machine) && confirm(goal, machine));
  const hasPackages = hasPrograms && (hasNpmPackages(machine) || installNpmPackages(machine));
  return hasPackages && (goal !== 'test' || (setUpProjects(machine) && installNodes(machine)));
}

function installNpmPackages(machine) {
  machine.say('Installing the npm packages: npm ci');
  return machine.run(['npm', 'ci', '--include=dev', '--no-audit', '--no-fund']);
}

/** What the tests need to play users' projects: Jest, NestJS and React Email. */
function setUpProjects(machine) {
  const project = join(machine.project, 'test/projects');
  if (!existsSync(project) || hasNpmPackages({ project })) return true;
  machine.say('Installing the packages of the test projects: npm ci --prefix test/projects');
  return machine.run(['npm', 'ci', '--prefix', 'test/projects', '--no-audit', '--no-fund']);
}

function installPrograms(missing, machine) {
  const manager = Object.keys(installArguments).find((name) => machine.find(name));
  const needs = missing.filter(({ packages }) => packages[manager]);
  if (needs.length === 0) return true;

  const update = manager === 'apt-get' ? [['apt-get', 'update']] : [];
  const install = () => [manager, ...installArguments[manager], ...packageNames(needs, manager, machine)];
  const needsSudo = !machine.isRoot && manager !== 'brew';
  const show = (commands) =>
    commands.map((command) => [...(needsSudo ? ['sudo'] : []), ...command].join(' ')).join(' && ');
  const handOver = (reason) => {
    machine.say(`${reason} Run this, then try again:\n\n  ${show([...update, install()])}\n`);
    if (manager === 'apt-get')
      machine.say('Mailyard starts its own servers: you may disable the services that this adds.');
    return false;
  };

  const busy = needs.find(({ service }) => service && isRunning(machine, service));
  if (busy) return handOver(`Installing ${busy.name} would change and restart the ${busy.service} that runs here.`);
  if (needsSudo && machine.ask(['sudo', '-n', 'true']) === undefined) {
    return handOver(`Missing: ${names(needs)}. Installing takes root.`);
  }

  machine.say(`Installing ${names(needs)}: ${show([...update, install()])}`);
  // No questions, and no restart of the services that were here before.
  const quietly = [
    ...(needsSudo ? ['sudo', '-n'] : []),
    'env',
    'DEBIAN_FRONTEND=noninteractive',
    'NEEDRESTART_SUSPEND=1',
  ];
  const before = installedServices(machine);
  // One dead repository fails the update, though the others may have all that we need.
  for (const command of update) machine.run([...quietly, ...command]);
  const installed = machine.run([...quietly, ...install()]);

  // Of these package managers only apt enables and starts what it installs.
  for (const [name, ...args] of manager === 'apt-get' ? commandsToRetire(machine, before) : []) {
    const worked = machine.ask([...quietly, machine.find(name) ?? name, ...args]) !== undefined;
    if (!worked) machine.say(`A new service may still be enabled. Run: ${show([[name, ...args]])}`);
  }
  return installed || handOver('The installation failed.');
}

function packageNames(needs, manager, machine) {
  return needs.flatMap(({ packages }) =>
    packages[manager].split(' ').map((entry) => {
      const choices = entry.split('|');
      return (choices.length > 1 && choices.find((name) => machine.ask(['apt-cache', 'show', name]))) || choices[0];
    }),
  );
}

function confirm(goal, machine) {
  const missing = missingPrograms(goal, machine);
  if (missing.length > 0) machine.say(`Set-up cannot install ${names(missing)} here. Install by hand, then try again.`);
  return missing.length === 0;
}

function names(needs) {
  return needs.map(({ name }) => name).join(', ');
}
